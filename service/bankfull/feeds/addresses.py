"""Keeping URLs that users give from reaching into the network that the service runs in."""

import socket
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from bankfull.errors import InvalidInputError

MOST_TRIED = 4

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# What older Pythons count as global, and Azure's host service, which has a public number.
_ALSO_INTERNAL = tuple(map(ip_network, ("192.0.0.0/24", "168.63.129.16/32")))


class InternalAddressError(InvalidInputError):
    """A URL leads to an address that is not on the public internet."""


def parse_url(text: str) -> httpx.URL:
    """The error never repeats the URL, which may hold a password."""
    with suppress(httpx.InvalidURL, UnicodeError):
        url = httpx.URL(text)
        url.raw_host.decode().encode("idna")
        if url.scheme in ("http", "https") and url.host and "%" not in url.host and 0 < _port(url) < 65536:
            return url
    raise InvalidInputError("url: should be an http or https URL, such as https://example.org/path.")


def resolve(host: str) -> Sequence[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def is_internal(text: str) -> bool:
    """An IPv4 address wrapped in an IPv6 one is judged as itself."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        translated = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        if inner := address.ipv4_mapped or address.sixtofour or translated:
            return is_internal(str(inner))
        return address not in _GLOBAL_UNICAST or not address.is_global
    return not address.is_global or address.is_multicast or any(address in net for net in _ALSO_INTERNAL)


def is_loopback_host(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


def pinned(url: httpx.URL, *, allow_internal: bool, setting: str) -> list[httpx.URL]:
    """The URL with each address of its host in the host's place, so that no second look-up can differ.

    Send the original's `netloc` as the Host header and its host as the `sni_hostname` extension, and use no
    proxy. Raises OSError where the host is unknown, and refuses it if any of its addresses is internal.
    """
    found = list(dict.fromkeys(resolve(url.raw_host.decode())))
    if not allow_internal and any(map(is_internal, found)):
        raise InternalAddressError(
            f"url: {url.host} is an internal address. To allow those, set {setting}=true."
        )
    return [url.copy_with(host=address) for address in found[:MOST_TRIED]]


def check_url(text: str, *, allow_internal: bool, setting: str) -> httpx.URL:
    """For when a URL is first given. A host that is unknown now passes, as it is checked at each use."""
    url = parse_url(text)
    if not allow_internal:
        with suppress(OSError):
            pinned(url, allow_internal=False, setting=setting)
    return url


def _port(url: httpx.URL) -> int:
    return 80 if url.port is None else url.port
