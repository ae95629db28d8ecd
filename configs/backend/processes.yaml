kind: processes
