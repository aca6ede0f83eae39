# On the first day:   make, read plan.html, make approve
# Each morning after: make advance DAY=2027-03-02, put the readings in its .gauges.csv and .linefill.csv, then
#                     make verify DAY=2027-03-02, make repair (or replan) DAY=2027-03-02 and make approve

SECONDS = 120
FREEZE = 48 h
# A period must start at this hour. That is 07:00 once the clocks have gone forward, on March 14.
HOUR = 06:00
# The latest morning's network before this one.
YESTERDAY = $(lastword month.pnet $(sort $(filter-out $(DAY).pnet,$(wildcard 2???-??-??.pnet))))
TODAY = $(or $(DAY),$(error give the day, as in DAY=2027-03-02))

.PHONY: approve advance verify repair replan

plan.csv: month.pnet
	pnetc solve month.pnet --time-limit $(SECONDS) -o plan.csv -o plan.html --depfile plan.d

approve:
	cp plan.csv approved.csv

# Never made twice, since that would overwrite the readings. Remove the day's files to advance again.
advance: $(DAY).pnet
$(DAY).pnet:
	pnetc advance $(YESTERDAY) approved.csv --to '$(TODAY) $(HOUR)' -o $(TODAY).pnet --gauges $(TODAY).gauges.csv

verify:
	pnetc verify $(TODAY).pnet approved.csv

repair:
	pnetc repair $(TODAY).pnet approved.csv --time-limit $(SECONDS) -o plan.csv -o plan.html

replan:
	pnetc solve $(TODAY).pnet --from approved.csv --freeze '$(FREEZE)' --time-limit $(SECONDS) -o plan.csv -o plan.html

-include plan.d
