"""Why a file cannot be read, each cause with its remedy."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from network.errors import InputError, near_name
from network.text import Text


@dataclass(frozen=True)
class Problem:
    """Called with the values of its fields, it gives the error to raise."""

    cause_pt: str
    remedy_pt: str
    cause_en: str
    remedy_en: str

    def __call__(self, **values: object) -> InputError:
        return InputError(
            Text(self.cause_pt, self.cause_en).format(**values),
            Text(self.remedy_pt, self.remedy_en).format(**values),
        )


def at_line(path: Path, line: int) -> Text:
    return Text('"{path}", linha {line}', '"{path}", line {line}').format(path=path, line=line)


def no_such_file(path: Path) -> InputError:
    try:
        siblings = [sibling.name for sibling in islice(path.parent.iterdir(), 5000)]
    except OSError:
        siblings = []
    return _NO_SUCH_FILE(path=path, hint=near_name(path.name, siblings))


def unreadable(path: Path, error: OSError) -> InputError:
    return _UNREADABLE(path=path, reason=error.strerror or str(error))


def unwritable(path: Path, error: OSError) -> InputError:
    return _UNWRITABLE(path=path, reason=error.strerror or str(error))


_NO_SUCH_FILE = Problem(
    '"{path}" não existe.',
    "{hint}Confira o caminho.",
    '"{path}" does not exist.',
    "{hint}Check the path.",
)
_UNREADABLE = Problem(
    'Não foi possível ler "{path}": {reason}.',
    "Feche o programa que o mantém aberto e confira suas permissões.",
    'Cannot read "{path}": {reason}.',
    "Close any program that holds it open, and check your permissions.",
)
_UNWRITABLE = Problem(
    'Não foi possível gravar em "{path}": {reason}.',
    "Libere espaço no disco, ou escolha uma pasta em que você possa gravar.",
    'Cannot write to "{path}": {reason}.',
    "Free some disk space, or choose a folder that you can write to.",
)

# Tables and text

NOT_A_FILE = Problem(
    '"{path}" não é um arquivo.',
    "Indique o próprio arquivo, não a pasta.",
    '"{path}" is not a file.',
    "Name the file itself, not its folder.",
)
TOO_LARGE = Problem(
    '"{path}" passa do limite de {limit} MB para tabelas e configurações.',
    "Confira se é o arquivo certo, e deixe nele só as linhas necessárias.",
    '"{path}" is over the limit of {limit} MB for tables and settings.',
    "Check that it is the right file, and keep only the rows that are needed.",
)
NOT_TEXT = Problem(
    '"{path}" está danificado, tem senha ou está em um formato que não é lido (como .xls ou .ods).',
    "Salve tabelas como CSV ou .xlsx sem senha, e configurações como texto simples.",
    '"{path}" is damaged, has a password, or is in a format that is not read (such as .xls or .ods).',
    "Save tables as CSV or as .xlsx without a password, and settings as plain text.",
)
NO_HEADER = Problem(
    '"{path}" não tem uma linha de cabeçalho com as colunas esperadas.',
    "Comece a tabela por uma linha com os nomes das colunas: {columns}.",
    '"{path}" has no header row with the expected columns.',
    "Start the table with a row of column names: {columns}.",
)
NO_TABLE_COLUMN = Problem(
    'Falta a coluna "{column}" em "{path}".',
    "{hint}A tabela precisa das colunas: {all}.",
    '"{path}" has no column "{column}".',
    "{hint}The table needs the columns: {all}.",
)
MISTYPED_COLUMN = Problem(
    '"{path}" tem a coluna desconhecida "{column}".',
    'Você quis dizer "{near}"? Corrija o nome ou apague a coluna.',
    '"{path}" has the unknown column "{column}".',
    'Did you mean "{near}"? Correct the name, or delete the column.',
)
REPEATED_COLUMN = Problem(
    '"{path}" tem a coluna "{column}" duas vezes.',
    "Deixe só uma.",
    '"{path}" has the column "{column}" twice.',
    "Keep one of them.",
)
RAGGED_ROW = Problem(
    '"{path}", linha {line}: há {cells} células, mas o cabeçalho tem {width}.',
    "Veja se o arquivo foi cortado ou se há vírgula decimal entre colunas separadas por vírgula.",
    '"{path}", line {line}: there are {cells} cells, but the header has {width}.',
    "Look for a file cut short, or a decimal comma among columns separated by commas.",
)
OPEN_QUOTE = Problem(
    '"{path}", linha {line}: aspas abertas que não se fecham.',
    "Feche ou apague as aspas.",
    '"{path}", line {line}: a quote is opened and never closed.',
    "Close the quote, or delete it.",
)
NOT_A_NUMBER = Problem(
    '{place}: "{value}", na coluna "{column}", não é um número.',
    "Escreva só o número, sem unidade, % ou formato de data, ou deixe a célula vazia.",
    '{place}: "{value}", in column "{column}", is not a number.',
    "Write the number alone, with no unit, % or date format, or leave the cell empty.",
)
AMBIGUOUS_NUMBER = Problem(
    '{place}: em "{value}", na coluna "{column}", o separador pode ser decimal ou de milhar.',
    "Escreva milhares sem separador (1234) e decimais com outro número de casas (1,2340).",
    '{place}: in "{value}", in column "{column}", the mark may be for decimals or for thousands.',
    "Write thousands with no mark (1234), and decimals with another number of places (1.2340).",
)
SHORTENED_ID = Problem(
    '{place}: "{value}", na coluna "{column}", é um código que a planilha abreviou, perdendo dígitos.',
    "Formate a coluna como texto e copie os códigos de novo.",
    '{place}: "{value}", in column "{column}", is an id that a spreadsheet shortened, losing digits.',
    "Format the column as text and copy the ids again.",
)
CUT_BY_SPREADSHEET = Problem(
    "{place}: a tabela termina na última linha de uma planilha, que descarta as seguintes.",
    "Exporte-a de novo sem passar pelo Excel. Se estiver completa, insira uma linha vazia no começo.",
    "{place}: the table ends at the last row of a spreadsheet, which drops any that follow.",
    "Export it again without passing through Excel. If it is whole, insert an empty line at its top.",
)

# A BDGD

NOT_LOCAL = Problem(
    '"{path}" não é um caminho local.',
    "Baixe o arquivo e indique onde ele está no seu computador.",
    '"{path}" is not a local path.',
    "Download the file, and say where it is on your computer.",
)
NOT_A_BDGD = Problem(
    '"{path}" não é uma BDGD: não há nele nenhuma de suas camadas (SSDMT, SEGCON, UNSEMT, UNTRMT).',
    "Indique a pasta .gdb, o zip da ANEEL, um GeoPackage ou uma pasta de shapefiles ou de tabelas CSV.",
    '"{path}" is not a BDGD: it holds none of its layers (SSDMT, SEGCON, UNSEMT, UNTRMT).',
    "Name the .gdb folder, ANEEL's zip, a GeoPackage, or a folder of shapefiles or CSV tables.",
)
DAMAGED = Problem(
    '"{path}" está incompleto ou danificado ({reason}).',
    "Baixe, copie ou exporte o arquivo de novo.",
    '"{path}" is incomplete or damaged ({reason}).',
    "Download, copy or export it again.",
)
PART_MISSING = Problem(
    'O shapefile "{path}" está sem o seu arquivo {suffix}.',
    "Copie junto os arquivos .shp, .shx, .dbf e .prj de cada camada.",
    'The shapefile "{path}" is without its {suffix} file.',
    "Copy each layer's .shp, .shx, .dbf and .prj files together.",
)
CANNOT_UNZIP = Problem(
    '"{path}" tem senha ou usa uma compressão que não é lida.',
    "Extraia-o e indique a pasta extraída.",
    '"{path}" has a password, or uses a compression that is not read.',
    "Extract it, and name the extracted folder.",
)
ZIP_CLIMBS_OUT = Problem(
    '"{path}" contém "{member}", que aponta para fora do zip.',
    "Não extraia este arquivo; obtenha outra cópia de uma fonte confiável.",
    '"{path}" holds "{member}", which points outside the zip.',
    "Do not extract this file; get another copy from a source that you trust.",
)
ZIP_TOO_LARGE = Problem(
    '"{path}" se expandiria para {size:.1f} GB: mais de {ratio} vezes o seu tamanho, ou mais de {limit} GB.',
    "Se você confia no arquivo, extraia-o e indique a pasta extraída.",
    '"{path}" would unpack to {size:.1f} GB: over {ratio} times its size, or over {limit} GB.',
    "If you trust the file, extract it and name the extracted folder.",
)
TOO_MANY_FILES = Problem(
    '"{path}" contém mais de {limit} arquivos.',
    "Indique a pasta que contém só a BDGD.",
    '"{path}" holds more than {limit} files.',
    "Name the folder that holds the BDGD alone.",
)
TOO_DEEP = Problem(
    '"{path}" tem mais de {folders} níveis de pastas ou {zips} níveis de zip.',
    "Extraia-o, se for um zip, e indique a pasta que contém a BDGD.",
    '"{path}" has more than {folders} levels of folders or {zips} levels of zips.',
    "Extract it, if it is a zip, and name the folder that holds the BDGD.",
)
NO_LAYER = Problem(
    'Falta a camada {layer} em "{path}".',
    "{hint}Exporte de novo com SSDMT, SEGCON, UNSEMT e UNTRMT (ou UNTRD), no mínimo.",
    '"{path}" has no layer {layer}.',
    "{hint}Export it again with SSDMT, SEGCON, UNSEMT and UNTRMT (or UNTRD) at least.",
)
TWO_LAYERS = Problem(
    '"{path}" tem mais de uma camada {layer}: {first} e {second}.',
    "Indique uma só BDGD, retire a camada que sobra ou, se forem partes de uma, junte-as.",
    '"{path}" has more than one layer {layer}: {first} and {second}.',
    "Name one BDGD alone, remove the spare layer or, if they are parts of one, join them.",
)
NO_COLUMN = Problem(
    'Falta a coluna {column} na camada {layer} de "{path}".',
    "{hint}Exporte a camada de novo com todas as suas colunas.",
    'Layer {layer} of "{path}" has no column {column}.',
    "{hint}Export the layer again with all its columns.",
)
NO_FEEDERS = Problem(
    '"{path}" não tem nenhum alimentador: CTMT e SSDMT não nomeiam nenhum.',
    "Confira o filtro usado na exportação.",
    '"{path}" has no feeder: neither CTMT nor SSDMT names one.',
    "Check the filter that it was exported with.",
)
UNKNOWN_FEEDER = Problem(
    'Não há alimentador "{name}" em "{path}".',
    '{hint}"bdgdflow feeders" lista os que existem.',
    'There is no feeder "{name}" in "{path}".',
    '{hint}"bdgdflow feeders" lists those that there are.',
)
UNKNOWN_SUBSTATION = Problem(
    'Nenhum alimentador de "{path}" sai da subestação "{name}".',
    '{hint}"bdgdflow feeders" lista os alimentadores e suas subestações.',
    'No feeder of "{path}" leaves substation "{name}".',
    '{hint}"bdgdflow feeders" lists the feeders and their substations.',
)
NO_LIBRARY = Problem(
    'Ler "{path}" exige o pyogrio ou o fiona, e nenhum está instalado.',
    'Instale um deles: "pip install pyogrio".',
    'Reading "{path}" takes pyogrio or fiona, and neither is installed.',
    'Install one of them: "pip install pyogrio".',
)
