PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN := $(VENV)/bin

.PHONY: reproduce test bench slurm

reproduce: $(VENV)/installed
	$(BIN)/simkm reproduce

test: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

# ONLY="scan cox" picks some of the benchmarks.
bench: $(VENV)/installed $(PEERS)/installed
	SIMKM_PEERS_PYTHON=$(abspath $(PEERS))/bin/python $(BIN)/python experiments/benchmarks/bench.py $(ONLY)

# As root, with Debian's slurmctld, slurmd, slurm-client and munge.
slurm: $(VENV)/installed
	$(BIN)/pytest -q tests/slurm

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# One by one, so that a peer that will not install is skipped and the others still run.
$(PEERS)/installed: experiments/benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	-grep -v '^#' $< | xargs -n 1 $(PEERS)/bin/python -m pip install --quiet
	touch $@
