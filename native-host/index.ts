export * from './certificates/public.ts';
