"""Read and write tables as people keep them. Nothing here knows one of our file formats.

A file becomes a table in five steps. ``reader.TableFile`` is the way in, and takes the first three.

1. ``files.reading`` unpacks the file, and decodes it if it is text.
2. The file's *container* is split into numbered rows of cells (``cells``). It is delimited text
   (``delimited``) or a workbook (``workbook_reader``). Each format of workbook has a reader of its
   own, and all follow the rules in ``sheets``.
3. ``detection`` finds the header and the body among those rows, and leaves out titles and notes.
   The result is a ``table.Table``, whose cells are still as they were typed.
4. The caller finds its columns by name, in any spelling that ``headings`` knows, and has
   ``totals`` take out rows and columns that only add others up.
5. The caller reads each column as names (``Table.labels``, ``names``) or as numbers
   (``Table.numbers``). Only now is a text such as "1.234,50 EUR" given its value (``numerals``),
   because the whole column decides what the decimal mark is.

At every step, what could mean two things is an ``InputError`` that names the place. What is guessed
or left out gets a *notice*: a warning that is shown to the user (``errors.notify``). So nothing is
lost in silence: ``TableFile`` gives notice of the sheets that are not read, and its caller, through
``Table.note_unused``, of the columns.

Tables are written by ``delimited.csv_text`` and ``workbook_writer.write_workbook``. The latter is
told of charts, totals and a cover sheet by the classes in ``workbook_layout``.

``workbook_writer`` loads openpyxl and ``xls_reader`` xlrd, which is slow. Import those two inside
the function that needs them.
"""
