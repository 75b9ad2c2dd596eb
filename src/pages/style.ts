export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f3f1ec; --card: #fff; --well: #f6f5f1; --line: #dcd8cf; --edge: #8b8779;
  --text: #1d2321; --muted: #5b635f; --accent: #1c6252; --on-accent: #fff;
  --alarm: #9c2b1f; --alarm-well: #fcefec;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #111514; --card: #1a201e; --well: #131817; --line: #303835; --edge: #6d7873;
    --text: #e9ece9; --muted: #a0aaa5; --accent: #6fd0b4; --on-accent: #08211a;
    --alarm: #ffab9e; --alarm-well: #33201d;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0; min-height: 100vh; padding: min(12vh, 7rem) 1rem 2rem; background: var(--page); color: var(--text);
  font: 1rem/1.5 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif; overflow-wrap: anywhere;
}
header, main { max-width: 26rem; margin: 0 auto; }
.wide { padding-top: 2.5rem; }
.wide header, .wide main { max-width: 52rem; }
header { display: flex; align-items: center; gap: .5rem; padding: 0 .25rem 1rem; font-weight: 650; color: var(--accent); }
main {
  padding: clamp(1.25rem, 6vw, 2rem); background: var(--card); border: 1px solid var(--line); border-radius: .875rem;
  box-shadow: 0 1px 2px #0000000d, 0 12px 32px -16px #00000026;
}
main > :last-child { margin-bottom: 0; }
h1 { margin: 0 0 .375rem; font-size: 1.5rem; line-height: 1.25; letter-spacing: -.01em; }
h2 { margin: 2rem 0 .5rem; font-size: 1.0625rem; }
p { margin: 0 0 1.25rem; }
a { color: var(--accent); text-underline-offset: .15em; }
.muted { color: var(--muted); }
.small { font-size: .8125rem; color: var(--muted); margin: 1.25rem 0 0; }
.alert { padding: .625rem .875rem; border-radius: .5rem; background: var(--alarm-well); color: var(--alarm); }
label { display: block; margin-bottom: .25rem; font-size: .875rem; font-weight: 600; }
input, select, button, .button { font: inherit; border-radius: .5rem; }
input:not([type=checkbox], [type=radio]), select {
  width: 100%; margin-bottom: 1rem; padding: .625rem .75rem; border: 1px solid var(--edge);
  background: var(--card); color: inherit;
}
input[type=checkbox], input[type=radio] { accent-color: var(--accent); width: 1.125rem; height: 1.125rem; margin: .2rem 0 0; flex: none; }
.choice { display: flex; gap: .625rem; margin-bottom: .75rem; font-size: 1rem; font-weight: 400; }
button, .button {
  display: block; width: 100%; margin-top: .625rem; padding: .625rem 1rem; border: 1px solid var(--accent);
  background: var(--accent); color: var(--on-accent); font-weight: 600; text-align: center; text-decoration: none; cursor: pointer;
}
.quiet { background: none; color: var(--text); border-color: var(--edge); }
.compact { display: inline-block; width: auto; margin: 0; padding: .25rem .75rem; font-size: .875rem; white-space: nowrap; }
button:hover, .button:hover { filter: brightness(1.1); }
.quiet:hover { background: var(--well); filter: none; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
code, pre { font: .875em/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace; }
pre { margin: 0 0 1rem; padding: .75rem; background: var(--well); border: 1px solid var(--line); border-radius: .5rem; white-space: pre-wrap; }
.whole { user-select: all; }
fieldset { margin: 0 0 .5rem; padding: 0; border: 0; }
legend { margin-bottom: .5rem; padding: 0; font-size: .875rem; font-weight: 600; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(18rem, 100%), 1fr)); column-gap: 1.5rem; }
.rows, .tags { margin: 0; padding: 0; list-style: none; font-size: .875rem; }
.rows li { display: flex; align-items: center; justify-content: space-between; gap: 1rem; padding: .625rem 0; border-top: 1px solid var(--line); }
.rows li > :last-child:not(div) { flex: none; }
.tags { display: flex; flex-wrap: wrap; gap: .375rem; }
.tags li { padding: .125rem .625rem; border: 1px solid var(--line); border-radius: 1rem; background: var(--well); }
table { width: 100%; border-collapse: collapse; font-size: .875rem; }
th, td { padding: .5rem .75rem .5rem 0; border-top: 1px solid var(--line); text-align: left; vertical-align: baseline; }
th { font-weight: 600; overflow-wrap: normal; }
`;
