"""Reads every sort of page that a user can reach."""

import html
import re

# A choice of unit, in a form or as a list's filter.
UNIT_LISTS = r"<option.*?</option>|<a[^>]*unit__exact.*?</a>"


def crawl(client, start, leave_out="", skip="logout"):
    """Yields each page that can be reached by links, one of each sort."""
    queue, sorts = [start], set()
    for url in queue:
        if (sort := re.sub(r"\d+|\?.*", "", url)) in sorts or re.search(
            f"{skip}|logout|/api/|/static/|export", url
        ):
            continue
        sorts.add(sort)
        page = client.get(url, follow=True)
        assert page.status_code < 500, url
        if re.search("html|pdf", page["Content-Type"]):
            text = page.content.decode()
            queue += map(html.unescape, re.findall(r'href="(/[^"#]*)"', text))
            text = re.sub(leave_out, "", text, flags=re.S) if leave_out else text
            yield url, re.sub(r"<(script|style).*?</\1>|<[^>]+>", " ", text, flags=re.S)
