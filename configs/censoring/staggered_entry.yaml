kind: staggered_entry
accrual: 1
follow_up: 1
