import { render } from 'preact';
import '../../ui/theme.css';
import { Welcome } from '../../welcome/Welcome.tsx';

render(<Welcome />, document.body);
