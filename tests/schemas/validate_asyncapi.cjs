// Prints the errors and warnings that AsyncAPI's own parser finds in a file, as JSON.
const { Parser, fromFile } = require("@asyncapi/parser");

fromFile(new Parser(), process.argv[2])
  .validate()
  .then((found) => {
    const serious = found.filter(({ severity }) => severity <= 1);
    console.log(JSON.stringify(serious.map(({ path, message }) => `${path.join(".")}: ${message}`)));
  });
