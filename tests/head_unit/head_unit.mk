GUEST := build/head-unit

.PHONY: head-unit
head-unit: $(READY) $(GUEST)/disk.img ## long: the package under systemd, in a virtual machine
	@$(APT) build deb head-unit
	rm -f $(GUEST)/*.deb
	sh packaging/deb.sh $(GUEST)
	$(BIN)/pytest -v -m long tests/head_unit

$(GUEST)/disk.img: $(addprefix tests/head_unit/,image.sh guest.txt agent.py) \
    packaging/apt/run.txt packaging/apt/service.txt
	@$(APT) head-unit
	mkdir -p $(GUEST)
	$(if $(filter 0,$(shell id -u)),,sudo) sh tests/head_unit/image.sh $(GUEST)
