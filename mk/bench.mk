# `make bench [CASES='a b'] [SYSTEMS='tpp tierd'] [RUNS=3] [KERNEL=6.12]`; see docs/testing.md.

BENCH_PACKAGES += gnuplot-nox fonts-dejavu-core

.PHONY: bench

bench:
	@scripts/install-packages $(HOST_PACKAGES) $(BENCH_PACKAGES)
	@BUILD=$(BUILD) CASES='$(CASES)' SYSTEMS='$(SYSTEMS)' RUNS=$(RUNS) KERNEL=$(KERNEL) tests/bench/run
