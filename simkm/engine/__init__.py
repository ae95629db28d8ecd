"""A study's four steps: describe it (`study`), run it (`running`), store the work (`storage`) and
assemble the result (`results`). The modules beside those folders are the public entry points."""
