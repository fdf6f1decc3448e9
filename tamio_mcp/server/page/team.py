"""The approval page of a team server, behind sign-in."""

from collections.abc import Collection
from functools import partial

from starlette.responses import Response
from starlette.routing import Route

from tamio_mcp.guard.journal.entries import digest
from tamio_mcp.server.page.company import CompanySignIn
from tamio_mcp.server.page.door import Door, is_same
from tamio_mcp.server.page.inbox import Inbox
from tamio_mcp.server.page.site import Site, Visit, go_to
from tamio_mcp.server.provider import Provider


def team_routes(inbox: Inbox, hosts: Collection[str], provider: Provider | None, demo: bool) -> list[Route]:
    settings = inbox.desk.settings
    approvers = {digest(token.secret): token.name for token in settings.http_tokens if token.approves}
    door = Door(inbox.guard.journal, hosts, set(approvers), is_secure=settings.public_url.startswith("https:"))
    site = Site(inbox, door, set(), demo)
    routes = [site.route("/sign-in", partial(_sign_in, site, approvers), "POST", is_open=True)]
    if approvers:
        site.sign_in.add("secret")
    if provider and settings.signs_in_by_provider:
        company = CompanySignIn(site, provider, settings)
        site.sign_in.add("provider")
        door.credentials = {*approvers, company.credential}
        routes += company.routes()
    return [*routes, *site.routes()]


async def _sign_in(site: Site, approvers: dict[str, str], visit: Visit) -> Response:
    site.door.throttle(visit.request)
    offered = digest(visit.form.get("secret", "").strip())
    matches = [credential for credential in approvers if is_same(credential, offered)]
    if not matches:
        site.door.count_failure(visit.request)
        return site.sign_in_page(visit, "That is not an approver's secret. An agent's own does not work here.")
    visit.visitor = await site.door.sign_in(approvers[matches[0]], matches[0])
    return go_to(visit.form.get("next", ""))
