export { createAuthority } from './authority.ts';
