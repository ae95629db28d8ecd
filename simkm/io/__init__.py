"""Reading tables as people save them, and writing their text back out safely."""
