import { render } from 'preact';
import '../../ui/theme.css';
import { Popup } from '../../popup/Popup.tsx';

render(<Popup />, document.body);
