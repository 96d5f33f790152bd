"""A visitor to the portal, without a browser."""

import re

PASSWORD = "a long enough password"


class Visitor:
    def __init__(self, rig):
        self.rig = rig
        self.client = rig.app.test_client()

    def send(self, method, url, /, headers=None, **form):
        """Send a form with a valid CSRF token, which anyone can get from the login page."""
        if method == "POST":
            form["csrf_token"] = re.search(r'name="csrf_token" value="(.*?)"', self.client.get("/login").text)[1]
        return self.client.open(url, method=method, data=form, headers=headers, buffered=True)

    def logged_in(self):
        self.send("POST", "/login", name="admin", password=self.rig.password)
        assert self.send("POST", "/password", old=self.rig.password, new=PASSWORD, again=PASSWORD).location == "/"
        return self
