import { browser } from 'wxt/browser';

browser.devtools.panels.create('Tapline', '/icons/on-32.png', '/panel.html');
