"""Why a batch cannot go on, and why one of its feeders was given up."""

from bdgd_ingest.sources.problems import Problem
from network.text import Text

HUNG = Text(
    pt="Interrompido após {seconds:g} s sem terminar. Para esperar mais, aumente batch.feeder_timeout_s.",
    en="Stopped after {seconds:g} s without finishing. Raise batch.feeder_timeout_s for more time.",
)
WORKER_DIED = Text(
    pt="O processo que o estudava morreu ({how}). Se faltou memória, tente com menos --jobs.",
    en="The process that was studying it died ({how}). If memory ran out, try fewer --jobs.",
)

BAD_JOBS = Problem(
    "Não é possível trabalhar com {jobs} processos.",
    "Use --jobs com 1 ou mais.",
    "Cannot work with {jobs} jobs.",
    "Give --jobs 1 or more.",
)
WORKER_DID_NOT_START = Problem(
    'Não foi possível iniciar um processo de trabalho com "{python}": {reason}',
    "Confira a instalação do bdgdflow nesse Python, e se um antivírus o bloqueia.",
    'Cannot start a worker process with "{python}": {reason}',
    "Check that bdgdflow is installed whole in that Python, and that no antivirus blocks it.",
)
ALREADY_RUNNING = Problem(
    'Outra execução está gravando "{path}".',
    "Espere que termine, ou escolha outro nome.",
    'Another run is writing "{path}".',
    "Wait for it to end, or choose another name.",
)
UNFINISHED_RUN = Problem(
    'Uma execução interrompida deixou {count} alimentador(es) prontos em "{path}".',
    "Use --resume para continuá-la, ou --overwrite para recomeçar.",
    'An interrupted run left {count} finished feeder(s) in "{path}".',
    "Use --resume to continue it, or --overwrite to start again.",
)
CHANGED = Problem(
    'Não é possível continuar a execução de "{path}": {what}.',
    "Repita o comando original com --resume, ou use --overwrite, sem --resume, para recomeçar.",
    'Cannot resume the run to "{path}": {what}.',
    "Repeat the original command with --resume, or use --overwrite, without --resume, to start again.",
)
WHAT_CHANGED = {
    "source": Text(pt="o arquivo de entrada mudou", en="the source has changed"),
    "feeders": Text(pt="os alimentadores escolhidos mudaram", en="the chosen feeders have changed"),
    "plan": Text(
        pt="as configurações, suas tabelas, os estudos, o idioma ou a versão mudaram",
        en="the settings, their tables, the studies, the language or the version have changed",
    ),
}
NO_DASK = Problem(
    "--scheduler exige o Dask, que não está instalado.",
    'Instale-o: pip install "bdgdflow[dask]".',
    "--scheduler needs Dask, which is not installed.",
    'Install it: pip install "bdgdflow[dask]".',
)
NO_SCHEDULER = Problem(
    'O escalonador Dask em "{address}" não responde.',
    "Confira o endereço (como tcp://127.0.0.1:8786) e se está no ar. --resume aproveita o já feito.",
    'The Dask scheduler at "{address}" does not answer.',
    "Check the address (such as tcp://127.0.0.1:8786) and that it is running. --resume keeps what is done.",
)
NO_CLUSTER_WORKERS = Problem(
    'O escalonador Dask em "{address}" ficou {seconds:g} s sem nenhum worker.',
    'Inicie alguns com "dask worker {address}". --resume aproveita o que já foi feito.',
    'The Dask scheduler at "{address}" has had no worker for {seconds:g} s.',
    'Start some with "dask worker {address}". --resume keeps what is done.',
)
CLUSTER_DIFFERS = Problem(
    "Um worker não tem a mesma versão do bdgdflow, ou não vê as mesmas tabelas ({reason}).",
    "Instale a mesma versão em todos, e não altere as tabelas das configurações durante a execução.",
    "A worker does not have the same version of bdgdflow, or does not see the same tables ({reason}).",
    "Install the same version on all of them, and leave the settings' tables unchanged during a run.",
)
FOLDER_UNSEEN = Problem(
    'Um worker não vê a pasta "{path}".',
    "Grave a saída em uma pasta compartilhada, com o mesmo caminho em todas as máquinas.",
    'A worker cannot see the folder "{path}".',
    "Write the output to a shared folder, at the same path on every machine.",
)
