import type { ComponentType } from 'preact';
import { useRef } from 'preact/hooks';
import { CacheSwitch } from '../../controls/CacheSwitch.tsx';
import { openPage } from '../../host-link/client.ts';
import { ImportZone } from '../../transfer/ImportZone.tsx';
import { MenuButton, type MenuItem } from '../../ui/Menu.tsx';
import { narrow } from '../../ui/narrow.ts';
import { type Tab, Tabs } from '../../ui/Tabs.tsx';
import { clearFilters } from '../list/query.ts';
import { openCapture, showView, type ViewName, view } from '../state.ts';
import { CaptureSwitch } from './CaptureSwitch.tsx';
import { showCaptureFilters } from './capture-filters.tsx';
import { lazy } from './lazy.tsx';
import { HostDown, hostIsDown, Notices } from './Notices.tsx';
import './Panel.css';
import { SessionsView } from './SessionsView.tsx';
import { showShortcuts } from './shortcuts.ts';

const VIEWS: (Tab<ViewName> & { View: ComponentType })[] = [
  { id: 'sessions', label: 'Sessions', View: SessionsView },
  { id: 'cache', label: 'Cache', View: lazy(async () => (await import('../cache/CacheView.tsx')).CacheView) },
];

function showImported(capture: string) {
  clearFilters();
  openCapture(capture);
}

const settingsMenu = (): MenuItem[] => [
  { label: 'What to capture…', run: showCaptureFilters },
  { label: 'All settings', run: () => openPage('options') },
  'separator',
  { label: 'Keyboard shortcuts', hint: '?', run: showShortcuts },
];

function TopBar() {
  return (
    <Tabs
      label="Views"
      tabs={VIEWS}
      selected={view.value}
      onSelect={showView}
      before={
        <>
          <CaptureSwitch hideLabel={narrow.value} />
          <span class="toolbar-divider" />
        </>
      }
      after={
        <>
          {!narrow.value && view.value !== 'cache' && <CacheSwitch />}
          <MenuButton icon="settings" label="Settings" items={settingsMenu} />
        </>
      }
    />
  );
}

export function Panel() {
  // A view stays mounted once opened, so that half-made edits and scroll positions survive a look elsewhere.
  const opened = useRef(new Set<ViewName>()).current.add(view.value);
  const down = hostIsDown();
  return (
    <main class="panel">
      <h1 class="visually-hidden">Tapline</h1>
      <TopBar />
      <Notices />
      {down && <HostDown />}
      {VIEWS.map(
        ({ id, label, View }) =>
          opened.has(id) && (
            <div key={id} class="view" role="tabpanel" aria-label={label} hidden={down || id !== view.value}>
              <View />
            </div>
          ),
      )}
      <ImportZone onImported={showImported} />
    </main>
  );
}
