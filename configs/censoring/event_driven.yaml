kind: event_driven
events: 10
accrual: 1
