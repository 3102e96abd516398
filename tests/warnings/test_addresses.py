"""Classification alone: the resolver is a fake, and nothing is connected to."""

import httpx
import pytest

from bankfull.errors import InvalidInputError
from bankfull.feeds import addresses

INTERNAL = (
    "127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.10.20 100.64.0.1 224.0.0.1 255.255.255.255 "
    "192.0.0.9 :: ::1 fe80::1 fec0::1 fd00::1 ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001::1"
)
PUBLIC = "93.184.216.34 172.32.0.1 2606:2800:220:1::1 ::ffff:93.184.216.34 64:ff9b::5db8:d822"


def test_addresses_are_told_apart():
    assert [address for address in INTERNAL.split() if not addresses.is_internal(address)] == []
    assert [address for address in PUBLIC.split() if addresses.is_internal(address)] == []


def test_a_host_is_refused_if_any_of_its_addresses_is_internal(monkeypatch):
    hosts = {"good.test": PUBLIC.split()[:3:2], "mixed.test": ["93.184.216.34", "10.0.0.1"]}
    monkeypatch.setattr(addresses, "resolve", hosts.get)
    found = addresses.pinned(httpx.URL("https://good.test:8443/a?b"), allow_internal=False, setting="ALLOW")
    assert list(map(str, found)) == [
        "https://93.184.216.34:8443/a?b",
        "https://[2606:2800:220:1::1]:8443/a?b",
    ]
    with pytest.raises(addresses.InternalAddressError, match="set ALLOW=true"):
        addresses.check_url("https://mixed.test/", allow_internal=False, setting="ALLOW")


@pytest.mark.parametrize(
    "url",
    [
        "",
        "a.test/x",
        "ftp://a.test",
        "http://",
        "http://a.test:0",
        "http://a.test:99999",
        "http://a b/",
        "http://a..b/",
        "http://a.test/\n",
        "http://xn--/",
    ],
)
def test_what_is_no_web_address_is_refused(url):
    with pytest.raises(InvalidInputError, match="http or https URL"):
        addresses.parse_url(url)
