export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">
<rect width="16" height="16" rx="3.6" fill="#1a62db"/>
<g fill="none" stroke="#fff" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round">
<path d="M2.5 4.5h10.7M11.5 2.6l1.9 1.9-1.9 1.9M5 4.5V8a3 3 0 0 0 3 3"/>
<circle cx="10.6" cy="11" r="2.5" fill="#ff4d3d" stroke-width="1.1"/>
</g></svg>`;

const REQUESTS = [
  ['json', 'JSON', 'GET /api/orders', 'Sent with gzip, shown decoded'],
  ['form', 'Form post', 'POST /api/notes', 'Its fields are in the request body'],
  ['image', 'Image', 'GET /waterfall.png', 'Kept byte for byte'],
  ['redirect', 'Redirect', 'GET /api/v1/orders', 'Each hop is a session'],
  ['error', 'Error', 'GET /api/broken', 'Try the filter status:500'],
  ['events', 'Event stream', 'GET /events', 'Updates while it runs'],
  ['socket', 'WebSocket', 'GET /socket', 'Messages in both directions'],
];

const rows = REQUESTS.map(
  ([id, title, line, hint]) => `
      <li id="${id}">
        <div><h3>${title}</h3><p>${hint}</p></div>
        <code>${line}</code>
        <output>Waiting</output>
        <button type="button" aria-label="Send again: ${title}">Send</button>
      </li>`,
);

export const PAGE = `<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>Tapline demo</title>
  <link rel="icon" href="/icon.svg">
  <link rel="stylesheet" href="/demo.css">
  <script type="module" src="/demo.js"></script>
</head>
<body>
  <main>
    <header>
      <p class="brand">${ICON.replace('<svg', '<svg aria-hidden="true"')} Tapline demo</p>
      <h1>This page came through Tapline.</h1>
      <p class="lead">It is served over HTTPS from your own machine, and has just made one request of each kind.</p>
    </header>
    <ol class="steps">
      <li><strong>Open DevTools</strong> with <kbd>F12</kbd>, or <kbd>⌥</kbd> <kbd>⌘</kbd> <kbd>I</kbd> on a Mac.</li>
      <li><strong>Choose Tapline</strong> among its panels. It may be behind <kbd>»</kbd>.</li>
      <li><strong>Select a session</strong> to see its headers, body and timing.</li>
    </ol>
    <div class="heading"><h2>Requests</h2><button type="button" id="all">Send all again</button></div>
    <ul class="requests">${rows.join('')}
    </ul>
    <footer>Now go to your own site in this window. The Tapline button in the toolbar switches capture off and exports a HAR.</footer>
  </main>
</body>
</html>
`;
