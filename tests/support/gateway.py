"""The routes that docs/operating.md tells a gateway to let through."""

import re

from support.commands import CHECKOUT

PAGE = (CHECKOUT / "docs/operating.md").read_text("utf-8")
SECTION = PAGE.split("## Behind a gateway")[1].split("\n## ")[0]
# The page writes a route as its methods and its path, such as `GET PUT acl/*/*`.
ROUTES = [
    (methods.split(), re.compile(path.replace("*", "[^/]+")))
    for methods, path in re.findall(r"`((?:(?:GET|POST|PUT|DELETE) )+)(\S+)`", SECTION)
]


def is_documented(request):
    return any(request.method in methods and path.fullmatch(request.path) for methods, path in ROUTES)
