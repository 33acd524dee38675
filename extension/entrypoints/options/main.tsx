import { render } from 'preact';
import '../../ui/theme.css';
import { Options } from '../../options/Options.tsx';

render(<Options />, document.body);
