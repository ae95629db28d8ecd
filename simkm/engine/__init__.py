"""A study's steps: read it (`config`), plan it (`plan`), run it (`running`), store the work
(`storage`) and assemble the result (`results`)."""
