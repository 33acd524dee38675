/** The release. A test keeps it equal to package.json's. */
export const VERSION = '0.1.0';

/** The name under which browsers know the native host. */
export const HOST_NAME = 'dev.tapline.host';
