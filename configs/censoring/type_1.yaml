kind: type_1
time: 1
