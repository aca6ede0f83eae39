"""The compiled part of the search, which changes a plan and works out what it then costs.

`layout` describes the tables that all of it works on, and `entry` is the way in. For each move:

1. `moves` changes the plan, by means of `plan_edits`, and `changes` finds from when on that matters;
2. `pipes` simulates from event to event; at each, `dispatch` chooses the flows and `valves` sets them, with
   the help of `turns`, `caps` and `least_times`;
3. `scoring` adds what `tanks`, `batch_order`, `allotments` and `constraints` find, and keeps the plan or undoes
   the move.
"""
