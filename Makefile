# `make demo` and `make test` install whatever they lack: Debian packages, then a .venv.

PYTHON ?= python3
BIN := .venv/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
READY := .venv/ready

.PHONY: help setup packages demo test lint conformance reception speed fm soak faults endure clean

help:
	@echo "make demo         hear a warning, with no hardware"
	@echo "make test         lint, type checks and all quick tests"
	@echo "sudo make install, sudo make uninstall"
	@echo "Long runs:"
	@echo "make conformance  TS 104 090 from ETI, over RF and live"
	@echo "make reception    clean sound against SNR, beside welle-cli"
	@echo "make speed        CPU, memory and delays, beside welle-cli"
	@echo "make fm           FM's cost, RDS and the FSK detector"
	@echo "make soak         10,000 alerts in random journeys"
	@echo "make faults       devices that die or hang, and 200 power cuts"
	@echo "make endure       24 hours of signal, then 30 minutes live"
	@echo "make native-cross, make native-fuzz  the C kernels on ARM, and under sanitizers"

packages:
	@missing=$$(for package in $$(cat apt-packages.txt); do \
	    dpkg-query -W -f '$${Status}\n' $$package 2>/dev/null | grep -q 'ok installed' || echo $$package; \
	done); \
	if [ -n "$$missing" ]; then \
	    echo "Installing" $$missing; \
	    $(SUDO) apt-get update -qq && \
	    $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $$missing; \
	fi

$(READY): pyproject.toml setup.py $(wildcard tuners/native/*.[ch]) | packages
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

setup: $(READY)

demo: $(READY)
	$(BIN)/dabwarn-bench demo

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(BIN)/pytest -q -n 2 -m "realtime and not long"
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not realtime and not long"

conformance: $(READY)
	$(BIN)/dabwarn-bench test 2 3 4 7
	$(BIN)/dabwarn-bench test 2 3 4 7 --rf
	$(BIN)/dabwarn-bench test 2 3 4 7 --rf --fading tu6 --doppler 25 --snr 16
	$(BIN)/dabwarn-bench test 2 3 4 7 --live
	$(BIN)/dabwarn-bench test --profile domestic --rf

reception: $(READY)
	$(BIN)/dabwarn-bench reception --plot docs/reception.svg

speed: $(READY)
	$(BIN)/python -m compileall -q positioning tuners hmi_bridge vehicle
	$(BIN)/dabwarn-bench speed

fm: $(READY)
	$(BIN)/dabwarn-bench fm

soak: $(READY)
	$(BIN)/dabwarn-bench soak --jobs 2

faults: $(READY)
	$(BIN)/pytest -q -n 2 -m long -rP tests/trust

endure: $(READY)
	$(BIN)/dabwarn-bench endure
	$(BIN)/dabwarn-bench endure --live

clean:
	rm -rf .venv build dist *.egg-info tuners/native/*.so

include install.mk
include tests/native/native.mk
