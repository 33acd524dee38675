import '../../ui/theme.css';
import { render } from 'preact';
import { followRows } from '../../panel/list/rows.ts';
import { followBrowser } from '../../panel/shell/devtools.ts';
import { Panel } from '../../panel/shell/Panel.tsx';
import { listenForShortcuts } from '../../panel/shell/shortcuts.ts';

followBrowser();
followRows();
listenForShortcuts();
render(<Panel />, document.body);
