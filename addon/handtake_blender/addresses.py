"""Whether an address is of this computer. No name is looked up, as that would use the network."""

import ipaddress
import re


def is_local(address: str) -> bool:
    """Of SCHEME://HOST:PORT, any part may be left out."""
    found = re.fullmatch(
        r"(?:\w+://)?(?:[0-9]+|(?:\[([0-9a-f:.]+)\]|([^:\s]*))(?::[0-9]+)?)/?", address.strip().lower()
    )
    if not found:
        return False
    host = found[1] or found[2] or "localhost"
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
