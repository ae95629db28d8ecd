km: {kind: kaplan_meier}
