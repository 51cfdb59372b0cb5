export const REPORT_STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1b2028; --faint: #5b6573;
  --rule: #d9dde3; --line: #7d8794; --reason: #8a4b00; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14171c; --card: #1e232b; --ink: #e6e9ee; --faint: #9aa4b2; --rule: #343b46; --reason: #f0b866; }
}
* { box-sizing: border-box; }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin: 0 0 .5rem; }
h2 { font-size: 1.15rem; margin: 1.5rem 0 0; }
h3, h4 { font-size: 1rem; margin: 0; }
small, p, ul { color: var(--faint); font-weight: normal; font-size: .85rem; }
code { display: block; padding: .6rem .8rem; background: var(--card); border: 1px solid var(--rule); border-radius: 6px; }
ul { list-style: none; padding: 0; margin-top: 2rem; display: flex; flex-wrap: wrap; gap: .5rem 1.5rem; }
em { background: var(--backend); color: #fff; font-style: normal; font-size: .8rem; padding: .1rem .6rem;
  border-radius: 1rem; white-space: nowrap; justify-self: start; }
.wasm-compiled { --backend: #0b6e75; }
.wasm { --backend: #1f7a3d; }
.js-worker { --backend: #2c5fc4; }
.js-main { --backend: #a85a00; }
.plan { display: grid; grid-template-columns: var(--gutter) minmax(0, 1fr); }
.stage, .step, .next { grid-column: 2; }
.stage { display: grid; grid-template-columns: 1fr 20% 5rem; gap: 1rem; align-items: center;
  margin: 1.2rem 0 -8px; padding-right: .9rem; text-align: right; }
.stage h3 { text-align: left; }
.bar { height: 8px; background: var(--rule); border-radius: 4px; overflow: hidden; }
.bar i { display: block; height: 100%; background: var(--line); }
.step { display: grid; grid-template-columns: 1fr 7.5rem repeat(3, 7rem); gap: 0 .5rem; align-items: center;
  margin-top: 18px; padding: .45rem .8rem; background: var(--card); border: 1px solid var(--rule);
  border-left: 5px solid var(--backend); border-radius: 6px; }
.step span { text-align: right; }
.step small { display: block; font-size: .72rem; }
.step p { grid-column: 1 / -1; margin: .15rem 0 0; }
.step .reason { color: var(--reason); }
.next, .edge { position: relative; border: 2px solid var(--line); }
.next { width: 0; height: 12px; margin-left: 2rem; border-width: 0 0 0 2px; }
.edge { grid-column: 1; justify-self: end; margin: 54px 0 -36px; border-right: 0; border-radius: 8px 0 0 8px; }
.next::after, .edge::after { content: ''; position: absolute; border: 5px solid transparent; }
.next::after { left: -6px; top: 10px; border-top: 8px solid var(--line); }
.edge::after { right: -5px; bottom: -6px; border-left: 8px solid var(--line); }
@media (max-width: 44rem) {
  .step { grid-template-columns: repeat(3, 1fr); }
  .step h4 { grid-column: span 2; }
  .step em { justify-self: end; }
}
`;
