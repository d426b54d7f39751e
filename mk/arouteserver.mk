# ARouteServer, which generates the route server's configuration in one of the tests.

AROUTESERVER_VERSION := 1.27.0
AROUTESERVER_STAMP := build/arouteserver/installed-$(AROUTESERVER_VERSION)

.PHONY: arouteserver

arouteserver: $(AROUTESERVER_STAMP) ## ARouteServer from PyPI, in build/arouteserver

$(AROUTESERVER_STAMP):
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check arouteserver==$(AROUTESERVER_VERSION)
	touch $@

TEST_PREREQUISITES += arouteserver
