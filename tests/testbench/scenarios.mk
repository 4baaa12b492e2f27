.PHONY: scenarios

scenarios: $(QUICK) ## every scenario that is shipped
	$(PYTEST) --dist worksteal -m "not realtime" tests/testbench/test_scenarios.py
