# Each of NETWORKS becomes a schedule and a report, which are rebuilt only when one of their inputs changes.
#   make            solve with pnetc's own search
#   make outside    write the model, hand it to a solver program, and read the answer back
#   make check      look for mistakes

PNETC ?= pnetc
CBC ?= cbc
SOLVE_FLAGS ?= --time-limit 60

NETWORKS = line.pnet
PLANS = $(NETWORKS:%.pnet=build/%)

.PHONY: all outside check clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(PLANS:%=%.html)
outside: $(PLANS:%=%.cbc.csv)

build/%.json: %.pnet | build
	$(PNETC) solve $< $(SOLVE_FLAGS) --quiet -o $@ --depfile $@.d

build/%.html: %.pnet build/%.json
	$(PNETC) report $^ -o $@

build/%.mps: %.pnet | build
	$(PNETC) compile $< -o $@ --depfile $@.d

# cbc exits 0 even when it fails, so an old solution must not be left in place.
build/%.sol: build/%.mps
	rm -f $@
	$(CBC) $< -ratioGap 0 -allowableGap 0 -solve -solution $@ > $@.log

build/%.cbc.csv: %.pnet build/%.sol
	$(PNETC) decode $^ --map build/$*.mps.map.json --quiet -o $@

check:
	$(PNETC) check --strict $(NETWORKS)

build:
	mkdir -p $@

clean:
	rm -rf build

-include $(wildcard build/*.d)
