// The page. Its form works without JavaScript too, and then a Durable Object does the squaring.
const POLICY =
  "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src blob:; img-src data:; " +
  "form-action 'self'; frame-ancestors 'none'";

const escaped = (text: string): string =>
  text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** The form, with the outcome of the last attempt. `name` saves the user from typing it again. */
export function page(status: number, message = '', name = ''): Response {
  const html = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Sign in</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="/style.css">
    <script type="module" src="/makwa-form.js"></script>
  </head>
  <body>
    <main>
      <h1>Sign in</h1>
      <p class="lead">Your browser does the slow part of the password hash, and proves it to the server.</p>
      <form method="post" action="/sign-in" data-makwa data-makwa-budget="3000">
        <label for="name">Name</label>
        <input id="name" name="name" value="${escaped(name)}" autocomplete="username" required>
        <label for="password">Password</label>
        <input id="password" name="password" type="password" autocomplete="current-password"
          aria-describedby="hint" required>
        <small id="hint">A new password needs 8 characters or more.</small>
        <div class="buttons">
          <button formaction="/sign-in">Sign in</button>
          <button formaction="/sign-up" class="second">Create account</button>
        </div>
        <div class="outcome">
          <p id="status" role="status" class="${status < 400 ? 'done' : 'error'}">${escaped(message)}</p>
          <progress aria-label="Securing the password" hidden></progress>
        </div>
      </form>
    </main>
  </body>
</html>`;
  const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': POLICY };
  return new Response(html, { status, headers });
}
