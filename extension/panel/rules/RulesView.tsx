import { useRef } from 'preact/hooks';
import type { RulesState } from '../../../native-host/protocol/calls/editing.ts';
import { offerReload } from '../../controls/ReloadOffer.tsx';
import { status } from '../../host-link/client.ts';
import { Button } from '../../ui/Button.tsx';
import { copyText } from '../../ui/clipboard.ts';
import { EmptyState, Failed, Loading } from '../../ui/EmptyState.tsx';
import { MenuButton } from '../../ui/Menu.tsx';
import { Notice } from '../../ui/Notice.tsx';
import { narrow } from '../../ui/narrow.ts';
import { remembered } from '../../ui/remembered.ts';
import { Split } from '../../ui/Split.tsx';
import { toastError } from '../../ui/toast.tsx';
import { agentRules } from '../agents/agents.ts';
import { inspectedTab } from '../state.ts';
import { AgentRuleRows } from './AgentRuleRows.tsx';
import { actionMenu, RuleEditor } from './RuleEditor.tsx';
import { useMissingPaths } from './use-missing-paths.ts';
import './RulesView.css';
import { computed, useComputed } from '@preact/signals';
import { quoteValue } from '../../../native-host/filter/parse.ts';
import { describeActions, mappedPaths, ruleName } from '../../../native-host/schemas/rules/actions.ts';
import type { Rule } from '../../../native-host/schemas/rules/rule.ts';
import { toBase64 } from '../../../native-host/text/base64.ts';
import { call } from '../../host-link/client.ts';
import { Explanation } from '../../ui/Advice.tsx';
import { Badge } from '../../ui/Badge.tsx';
import { askToConfirm } from '../../ui/Dialog.tsx';
import { plural } from '../../ui/format.ts';
import { type MenuItem, openMenu } from '../../ui/Menu.tsx';
import { Switch } from '../../ui/Switch.tsx';
import { toast } from '../../ui/toast.tsx';
import { saveFile } from '../inspector/body/save.ts';
import { whereIs } from './RuleEditor.tsx';
import { changeRule, editing, load, loadError, matches, openEditor, placeOf, removeRule, state } from './rules.ts';

const share = remembered('rules.share', 0.36);
/** These are derived from `editing`, so that typing in the editor does not redraw a long list. */
const saved = computed(() => editing.value?.saved);
const isEditing = computed(() => editing.value !== undefined);

/** A new rule starts on the inspected site, since an empty filter would change every site. */
function newRuleMenu() {
  const origin = inspectedTab.value?.origin;
  const filter = origin?.startsWith('http') ? `domain:${quoteValue(new URL(origin).host)} ` : '';
  return actionMenu((action) => openEditor({ enabled: true, filter, actions: [action] }));
}

const MAX_MB = 32;

function askForConsent(name: string, paths: string[]): Promise<boolean> {
  return askToConfirm({
    title: 'Let these rules read local files?',
    action: 'Allow and import',
    danger: true,
    message: (
      <>
        {name} would let web pages read everything in:
        <span class="rule-paths mono">{paths.join('\n')}</span>
        Allow it only if you trust the file.
      </>
    ),
  });
}

async function importRules(file: File): Promise<void> {
  if (file.size > MAX_MB * 2 ** 20) throw new Error(`${file.name} is over ${MAX_MB} MB, so it is not a rules file.`);
  const content = { name: file.name, base64: toBase64(new Uint8Array(await file.arrayBuffer())) };
  let result = await call('rules.import', content);
  if ('needsConsent' in result && (await askForConsent(file.name, result.needsConsent))) {
    result = await call('rules.import', { ...content, allowPaths: result.needsConsent });
  }
  if (!('imported' in result)) return;
  toast(`Imported ${plural(result.imported, 'rule')}.`, { tone: 'success' });
  offerReload('rule');
}

async function exportRules(): Promise<void> {
  const { text } = await call('rules.export', {});
  saveFile([new Blob([text])], 'tapline-rules.json');
}

function Toolbar({ file, rules }: RulesState) {
  const chooser = useRef<HTMLInputElement>(null);
  function onChoose({ currentTarget: input }: { currentTarget: HTMLInputElement }) {
    const [chosen] = input.files ?? [];
    if (chosen) importRules(chosen).catch(toastError);
    input.value = '';
  }
  return (
    <div class="toolbar">
      <MenuButton class="rule-new" variant="plain" icon="add" items={newRuleMenu}>
        New rule
      </MenuButton>
      <span class="spacer" />
      <Button icon="upload" label="Import rules" onClick={() => chooser.current?.click()} />
      <input class="rule-import" type="file" accept=".json" hidden ref={chooser} onChange={onChoose} />
      <Button
        icon="download"
        label="Export rules"
        disabled={!rules.length}
        onClick={() => exportRules().catch(toastError)}
      />
      <Button
        icon="file-code"
        label={`Copy the path of the rules file: ${file}`}
        onClick={() => copyText(file, `Copied ${file}`)}
      />
    </div>
  );
}

interface RuleRowProps {
  rule: Rule;
  at: number;
  count: number;
  isOpen: boolean;
  isSuspended: boolean;
}

function MatchCount({ at }: { at: number }) {
  const count = useComputed(() => matches.value[at] ?? 0).value;
  return (
    <span class="rule-matches muted" title="Requests that it has matched since it was last edited">
      {plural(count, 'match', 'matches')}
    </span>
  );
}

function MissingPathBadge({ rule }: { rule: Rule }) {
  const [missing] = useMissingPaths(rule);
  if (!missing) return null;
  return (
    <Badge tone="warning" title={`${missing} does not exist.`}>
      path not found
    </Badge>
  );
}

function RuleRow({ rule, at, count, isOpen, isSuspended }: RuleRowProps) {
  const name = ruleName(rule, at);
  const place = rule.tab && whereIs(rule.tab);
  const switchTo = (enabled: boolean) => changeRule(rule, at, (rules, now) => rules.with(now, { ...rule, enabled }));
  const moveTo = (to: number) => () =>
    changeRule(rule, at, (rules, now) => rules.toSpliced(now, 1).toSpliced(to, 0, rule));
  const items = (): MenuItem[] => [
    { label: 'Move to the top', disabled: at === 0, run: moveTo(0) },
    { label: 'Move up', disabled: at === 0, run: moveTo(at - 1) },
    { label: 'Move down', disabled: at === count - 1, run: moveTo(at + 1) },
    'separator',
    { label: 'Duplicate', run: () => openEditor({ ...rule, name: `${name} (copy)` }) },
    { label: 'Delete', run: () => removeRule(rule, at) },
  ];
  function onContextMenu(event: MouseEvent) {
    event.preventDefault();
    openMenu(event, items());
  }
  return (
    <li class="rule-row" aria-current={isOpen} data-enabled={rule.enabled} onContextMenu={onContextMenu}>
      <Switch hideLabel label={`Apply ${name}`} checked={rule.enabled} onChange={switchTo} />
      <button type="button" class="rule-summary" onClick={() => isOpen || openEditor(rule, { saved: { rule, at } })}>
        <b class="ellipsis">{name}</b>
        <span class="rule-badges">
          {place && (
            <Badge tone={place === 'not in this browser' ? 'warning' : 'info'}>
              {place === 'not in this browser' ? 'tab is gone' : place}
            </Badge>
          )}
          {mappedPaths(rule).length > 0 && <MissingPathBadge rule={rule} />}
          {isSuspended && (
            <Badge tone="error" title="Its regular expression ran for too long. Simplify it.">
              suspended
            </Badge>
          )}
        </span>
        <span class="muted ellipsis">{describeActions(rule.actions)}</span>
        <span class={`rule-when muted ellipsis ${rule.filter ? 'mono' : ''}`}>{rule.filter || 'All requests'}</span>
      </button>
      <MatchCount at={at} />
      <MenuButton icon="more" label={`More for ${name}`} items={items} />
    </li>
  );
}

function RuleList({ rules, suspended }: RulesState) {
  if (rules.length === 0 && agentRules.value.length === 0) {
    const start = (
      <MenuButton variant="primary" items={newRuleMenu}>
        Make a rule
      </MenuButton>
    );
    return (
      <EmptyState icon="rule" title="No rules yet" actions={!isEditing.value && start}>
        A rule mocks, redirects, rewrites, slows or blocks the requests that match a filter. You can also right-click a
        session and make a rule from it.
      </EmptyState>
    );
  }
  const open = saved.value && placeOf(rules, saved.value);
  return (
    <ol class="rule-list" aria-label="Rules, in the order in which they apply">
      <AgentRuleRows />
      {rules.map((rule, at) => (
        <RuleRow
          key={at}
          rule={rule}
          at={at}
          count={rules.length}
          isOpen={at === open}
          isSuspended={suspended.includes(at)}
        />
      ))}
    </ol>
  );
}

function Editor() {
  return editing.value && <RuleEditor key={editing.value.serial} open={editing.value} />;
}

export function RulesView() {
  if (loadError.value) return <Failed title="The rules did not load" error={loadError.value} onRetry={load} />;
  if (!state.value) return <Loading />;
  const { problem, rules } = state.value;
  const list = (
    <>
      <Toolbar {...state.value} />
      {status.value.capture === 'off' && rules.some(({ enabled }) => enabled) && (
        <Notice banner>Capture is off. Switch it on for rules to reach the page.</Notice>
      )}
      <RuleList {...state.value} />
    </>
  );
  return (
    <div class="view">
      {problem && (
        <Notice banner tone="error">
          <Explanation error={problem} />{' '}
          {problem.code !== 'newer-version' && 'If you save here, the broken file is kept beside the new one.'}
        </Notice>
      )}
      {narrow.value && isEditing.value ? (
        <Editor />
      ) : (
        <Split share={share} first={list} second={isEditing.value && <Editor />} />
      )}
    </div>
  );
}
