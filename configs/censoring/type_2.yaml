kind: type_2
deaths: 10
