"""Reads a page's form, and sends it as a browser would."""

from html.parser import HTMLParser


class PageForm(HTMLParser):
    """The fields of the page's own POST form, as they stand. `data` is None if it has none."""

    def __init__(self, client, url):
        super().__init__()
        self.client, self.url, self.forms, self.open, self.field = client, url, [], False, None
        self.response = client.get(url) if isinstance(url, str) else url
        if not isinstance(url, str):
            self.url = url.wsgi_request.get_full_path()
        if self.response.status_code == 200 and "html" in self.response["Content-Type"]:
            self.feed(self.response.text)
        self.data = self.forms[-1] if self.forms else None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        name = attrs.get("name")
        if tag == "form":
            self.open = attrs.get("method") == "post" and "logout" not in attrs.get("action", "")
            self.forms += [{}] * self.open
        elif not self.open or "disabled" in attrs or "__prefix__" in (name or ""):
            self.field = None
        elif tag == "input" and name and attrs.get("type") not in ("file", "submit"):
            if attrs.get("type") not in ("checkbox", "radio"):
                self.forms[-1].setdefault(name, []).append(attrs.get("value") or "")
            elif "checked" in attrs:
                self.forms[-1].setdefault(name, []).append(attrs.get("value", "on"))
        elif tag in ("select", "textarea") and name:
            self.field, self.tag = name, tag
            self.forms[-1][name] = [""] if tag == "textarea" else []
        elif tag == "option" and self.field and ("selected" in attrs or not self.forms[-1][self.field]):
            self.forms[-1][self.field] = [attrs.get("value") or ""]

    def handle_data(self, text):
        if self.field and self.tag == "textarea":
            self.forms[-1][self.field][0] += text.removeprefix("\n")

    def handle_endtag(self, tag):
        self.open &= tag != "form"
        if tag in ("select", "textarea"):
            self.field = None

    def send(self, follow=False, **typed):
        return self.client.post(self.url, self.data | typed, follow=follow)
