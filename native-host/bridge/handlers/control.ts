import type { controlCalls } from '../../protocol/calls/control.ts';
import type { Handlers, Host } from '../host.ts';

export const controlHandlers = ({ engine }: Host): Handlers<typeof controlCalls> => ({
  'settings.get': () => engine.settings,
  'settings.update': ({ patch }) => engine.updateSettings(patch),
});
