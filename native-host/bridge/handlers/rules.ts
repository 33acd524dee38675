import { ruleFromSession } from '../../features/rules/from-session.ts';
import type { ruleCalls } from '../../protocol/calls/rules.ts';
import type { Handlers, Host } from '../host.ts';

export function ruleHandlers({ engine: { rules, recorder }, emit, closed }: Host): Handlers<typeof ruleCalls> {
  rules.onChange(() => emit('rules.changed', { active: rules.activeCount }), closed);
  return {
    'rules.identify'({ browser }) {
      rules.identify(browser);
      return null;
    },
    'rules.list': () => rules.state(),
    'rules.save': ({ rules: list, revision }) => rules.save(list, revision),
    'rules.import': ({ name, base64, allowPaths }) => rules.import(name, Buffer.from(base64, 'base64'), allowPaths),
    'rules.fromSession': ({ capture, id }) => recorder.read(capture, async (open) => ruleFromSession(open.session(id))),
    'rules.export': () => ({ text: rules.export() }),
  };
}
