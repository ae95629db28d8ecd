kind: largest_of
draws: 4
