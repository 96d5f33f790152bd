// An invitation's secret is the address's fragment, which a browser never sends.
function showInvitation() {
  const invited = /^#v\d+\.[\w-]{20,100}\.[0-9a-f]{64}$/.test(location.hash);
  document.getElementById("joining").open ||= invited;
  document.getElementById("administrator").hidden = invited;
  document.getElementById("no-invitation").hidden = invited;
  if (invited) {
    const place = document.getElementById("invitation");
    place.textContent = `${place.dataset.hub}/${location.hash}`;
    document.querySelector("h1").textContent = "You are invited to this hub";
  }
}
showInvitation();
addEventListener("hashchange", showInvitation);
