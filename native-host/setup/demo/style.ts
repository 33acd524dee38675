export const STYLE = `:root {
  color-scheme: light dark;
  --page: #f6f8fc; --card: #fff; --text: #1a1f29; --quiet: #565f6e; --line: #dde2eb;
  --accent: #0b57d0; --on-accent: #fff; --ok: #dcf5e3; --on-ok: #146c2e; --bad: #fde3e1; --on-bad: #a8231a;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12151b; --card: #1a1e26; --text: #e7eaf0; --quiet: #9da6b5; --line: #2c323e;
    --accent: #a8c7fa; --on-accent: #062e6f; --ok: #14361f; --on-ok: #8fe0a6; --bad: #43201d; --on-bad: #ffaba3;
  }
}
* { box-sizing: border-box; margin: 0; }
body { background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 920px; margin: auto; padding: 40px 24px; }
.brand { display: flex; gap: 10px; align-items: center; font-weight: 600; }
.brand svg { width: 28px; }
h1 { margin: 20px 0 6px; font-size: clamp(24px, 4.5vw, 36px); line-height: 1.15; letter-spacing: -0.02em; }
.lead { color: var(--quiet); font-size: 17px; }
.steps {
  display: grid; grid-template-columns: repeat(auto-fit, minmax(220px, 1fr)); gap: 12px;
  margin: 28px 0; padding: 0; list-style: none; counter-reset: step;
}
.steps li, .requests { background: var(--card); border: 1px solid var(--line); border-radius: 12px; }
.steps li { position: relative; padding: 16px 16px 16px 52px; color: var(--quiet); }
.steps strong { display: block; color: var(--text); }
.steps li::before {
  counter-increment: step; content: counter(step); position: absolute; left: 16px; width: 24px; border-radius: 50%;
  background: var(--accent); color: var(--on-accent); font: 700 13px/24px system-ui, sans-serif; text-align: center;
}
kbd, code, output b { font: 12.5px ui-monospace, monospace; }
kbd { padding: 1px 5px; border: 1px solid var(--line); border-bottom-width: 2px; border-radius: 5px; color: var(--text); }
.heading { display: flex; justify-content: space-between; align-items: center; margin-bottom: 12px; }
h2 { font-size: 18px; }
h3 { font-size: 15px; }
.requests { padding: 0; list-style: none; }
.requests li { display: grid; grid-template-columns: 1.3fr 1fr 1.6fr auto; gap: 4px 16px; align-items: center; padding: 10px 16px; }
.requests li + li { border-top: 1px solid var(--line); }
.requests p, code, footer { color: var(--quiet); font-size: 13px; }
output { display: flex; gap: 10px; align-items: center; font-size: 14px; }
output b { padding: 2px 7px; border-radius: 6px; font-weight: 700; }
output img { height: 28px; }
.ok { background: var(--ok); color: var(--on-ok); }
.bad { background: var(--bad); color: var(--on-bad); }
button {
  padding: 5px 14px; border: 1px solid var(--line); border-radius: 8px;
  background: none; color: inherit; font: inherit; font-size: 14px; cursor: pointer;
}
button:hover { border-color: var(--accent); }
button:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
#all { border-color: var(--accent); background: var(--accent); color: var(--on-accent); font-weight: 600; }
footer { margin-top: 20px; }
@media (max-width: 720px) {
  .requests li { grid-template-columns: 1fr auto; }
  .requests code, output { grid-column: 1; }
  .requests button { grid-area: 1 / 2; }
}
`;
