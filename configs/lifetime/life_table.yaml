kind: life_table
column: white_male
