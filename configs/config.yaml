# The root of `simkm run`. Keys given on the command line land here, and override the study's.
defaults:
  - study: null
  - lifetime: null
  - censoring: null
  - estimator: null
  - backend: null
  - _self_
  - override hydra/job_logging: none

# simkm names its folders by content, so Hydra makes none of its own.
hydra:
  job: {name: simkm, chdir: false}
  output_subdir: null
  run: {dir: .}
  sweep: {subdir: .}
  hydra_logging:
    formatters: {simple: {format: "simkm: %(message)s"}}
    handlers: {console: {stream: "ext://sys.stderr"}}
