"""Who may use a server."""

import hmac
import ipaddress
from collections.abc import Iterable

from deepgtav.errors import VpilotError


class Access:
    """With neither a token nor networks, anyone who can connect. Otherwise those who have one or are in the other."""

    def __init__(self, token: str | None = None, networks: Iterable[str] = ()) -> None:
        self.token = token or None
        self._networks = [_network(text) for text in networks]

    @property
    def is_open(self) -> bool:
        return self.token is None and not self._networks

    def trusts(self, address: str) -> bool:
        """Whether a client there needs no token."""
        client = ipaddress.ip_address(address)
        client = getattr(client, "ipv4_mapped", None) or client
        return self.is_open or any(client in network for network in self._networks)

    def accepts(self, token: object) -> bool:
        if self.token is None or not isinstance(token, str):
            return False
        return hmac.compare_digest(token.encode(errors="surrogatepass"), self.token.encode(errors="surrogatepass"))


def _network(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(text.strip(), strict=False)
    except ValueError:
        raise VpilotError(f"--allow: expected an address or a network such as 192.168.1.0/24, got {text!r}") from None
