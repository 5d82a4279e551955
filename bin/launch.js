module.exports = function launch(args) {
  const { MODMAKE_HELD_CA_CERTS: heldCertificates } = process.env;
  delete process.env.MODMAKE_HELD_CA_CERTS;
  if (heldCertificates) process.env.NODE_EXTRA_CA_CERTS = heldCertificates;
  require('./load-bundle.js').loadPiece('main.piece').main(args);
};
